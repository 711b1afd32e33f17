import { asText, transfer } from 'hawser';
import { transferSync } from 'hawser/thread';
import transfers from './transfers.cjs';

transfers({ asText, transfer, transferSync }).then((results) => console.log('RESULTS', JSON.stringify(results)));
