import { asText, transfer } from 'hawser';
import transfers from './transfers.cjs';

transfers({ asText, transfer }).then((results) => console.log('RESULTS', JSON.stringify(results)));
