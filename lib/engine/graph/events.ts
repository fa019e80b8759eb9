import type { RunEvent } from '../../types/events.js';

export const runListeners = new Set<(event: RunEvent) => void>();
