import type { Feature } from '../feature';

export const citus: Feature = {};
