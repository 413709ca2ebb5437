// A thread's first file.
import { serveTasks } from './serve-tasks.ts';

serveTasks([]);
