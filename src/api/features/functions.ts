import type { Feature } from '../feature';

export const functions: Feature = {};
