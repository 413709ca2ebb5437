// The known differences that any traffic case may meet. The others stand beside their cases.
const NGINX_PAGE = /^<(!DOCTYPE )?html>.*(openresty|APISIX)/s;
const isNginxPage = ({ request, apisix }) =>
  NGINX_PAGE.test(apisix.body) || (request.method === 'HEAD' && apisix.status >= 400 && apisix.upstream.length === 0);

export const everywhere = [
  {
    phrase: 'Its own errors are JSON',
    field: 'body',
    apisix: NGINX_PAGE,
    gw: (body, page) => {
      const { error_msg: message } = /^\{/.test(body) ? JSON.parse(body) : body;
      return page.includes(`<title>${message?.split(':')[0].replace('405 Method', '405')}</title>`);
    },
  },
  {
    phrase: 'Its own errors are JSON',
    field: 'headers.content-type',
    apisix: /^text\/html/,
    gw: 'application/json',
    when: isNginxPage,
  },
  {
    phrase: 'Its own errors are JSON',
    field: 'headers.content-type',
    apisix: 'text/plain; charset=utf-8',
    gw: 'application/json',
    when: ({ request, apisix }) =>
      apisix.status >= 400 &&
      apisix.upstream.length === 0 &&
      (typeof apisix.body === 'object' || request.method === 'HEAD'),
  },
  {
    phrase: "Plugins' calls carry `X-Gw-Call-Depth`",
    field: /^service\.\d+\.headers\.x-gw-call-depth$/,
    apisix: (value) => !value,
    gw: '1',
  },
];
