// The first file of the threads that pool.test.ts starts.
import { serveTasks } from '../../../gateway/base/threads/serve-tasks.ts';

let compilations = 0;

serveTasks([
  { name: 'reversing', run: (_, bytes) => ({ bytes: bytes.reverse() }) },
  { name: 'counting', compile: (source) => `${source} ${++compilations}`, run: (_, __, compiled) => compiled },
  {
    name: 'spinning',
    run(started) {
      for (;;) started?.fill(1);
    },
  },
  {
    name: 'hoarding',
    run() {
      // Node 24 cannot interrupt an optimised loop that calls nothing.
      for (let list = []; ; ) list = [list, JSON.parse(`[${'0,'.repeat(1000)}0]`)];
    },
  },
]);
