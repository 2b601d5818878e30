import type { Feature } from '../feature';

export const validation: Feature = {};
