/** How lessons name the services, on either stack: `httpbin:80`. */
export const SERVICE_PORTS = {
  httpbin: 80,
  shop: 8080,
  auth: 8081,
  pricing: 7071,
  loki: 3100,
  jaeger: 4318,
  stock1: 8091,
  stock2: 8092,
  stock3: 8093,
} as const;
export type ServiceName = keyof typeof SERVICE_PORTS;
