export { Share } from '../api/share.js';
