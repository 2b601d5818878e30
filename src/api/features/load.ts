import { load as loadDocuments } from '../../operations/load';
import type { Feature } from '../feature';

export const load: Feature = { calls: (expose) => ({ load: expose(loadDocuments) }) };
