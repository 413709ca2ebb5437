// The nodes of a stock service. The second has a fault of its own, which no rule of the gateway can cure.
import { refusal, type Service } from './service.ts';

const healthy: Service = () => ({ body: { item: 'Green tea', in_stock: 42 } });
const faulty: Service = () => refusal(500, 'The stock database is locked.');

export const STOCK_NODES = { stock1: healthy, stock2: faulty, stock3: healthy } as const;
