import { expect, test, vi } from 'vitest';
import runnerCases from './runner-cases.cjs';

runnerCases({ test, expect, clock: vi, load: (name) => import(name) });
