import { providePackage } from 'hawser';
import * as ssh2 from 'ssh2';
import './sftp.mjs';

providePackage('ssh2', ssh2);
