import { Multi, transfer } from 'hawser';
import { SimPlatform } from 'hawser/sim';

export const multi = new Multi({ platform: new SimPlatform() });
// @ts-expect-error There is no such option.
void transfer('x', { followRedirect: true });
