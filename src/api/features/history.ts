import type { Feature } from '../feature';

export const history: Feature = {};
