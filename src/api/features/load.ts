import type { Feature } from '../feature';

export const load: Feature = {};
