// The demo services, as one container of the Compose stack.

import { auth } from './auth.ts';
import { SERVICE_PORTS, type ServiceName } from './ports.ts';
import { pricing } from './pricing.ts';
import { serve } from './service.ts';
import { shop } from './shop.ts';
import { STOCK_NODES } from './stock.ts';

async function serveAll(): Promise<void> {
  await serve(auth, '0.0.0.0', SERVICE_PORTS.auth);
  await serve(pricing, '0.0.0.0', SERVICE_PORTS.pricing);
  for (const [name, node] of Object.entries(STOCK_NODES))
    await serve(node, '0.0.0.0', SERVICE_PORTS[name as ServiceName]);
  // The health check asks this one, so it comes last.
  await serve(shop, '0.0.0.0', SERVICE_PORTS.shop);
}

// The bundle is CommonJS, which has no top-level await. A failure ends the process all the same.
void serveAll();
