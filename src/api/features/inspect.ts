import type { Feature } from '../feature';

export const inspect: Feature = {};
