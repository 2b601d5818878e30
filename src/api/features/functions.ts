import { call } from '../../functions/call';
import { contribute } from '../../functions/contribute';
import type { Feature } from '../feature';

export const functions: Feature = { calls: (expose) => ({ call: expose(call) }), boot: contribute };
