import { callFunction } from '../../functions/call';
import { planFunctions } from '../../functions/contribute';
import type { Feature } from '../feature';

export const functions: Feature = { calls: (expose) => ({ call: expose(callFunction) }), boot: planFunctions };
