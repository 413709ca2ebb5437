// The header and the tabs, which stand above every screen.

import type { Ui } from '../screens/ui.ts';
import { formatCount } from '../text/figures.ts';
import { bad, bold, clipped, dim, good, type Line, lineWidth, styled, warning } from '../text/line.ts';
import { joined, onMouse } from '../widgets/mouse.ts';

export interface Tab {
  readonly key: string;
  readonly title: string;
  open(): void;
}

function tabLine({ key, title, open }: Tab, active: string | undefined): Line {
  const line = key === active ? [styled(`[${key} ${title}]`, 'accent', 'bold')] : [' ', dim(key), ` ${title} `];
  return onMouse(line, { click: open });
}

export function headerLine(
  { session, showsSecrets }: Ui,
  tabs: readonly Tab[],
  active: string | undefined,
  width: number,
): Line {
  const { target } = session.client;
  const address = target.url.replace(/^http:\/\//, '').replace(/^127\.0\.0\.1:/, width < 100 ? 'local:' : '$&');
  const state = session.isOnline ? good('● online') : session.problem ? bad('✗ offline') : dim('○ connecting');
  const rate = !session.isOnline ? '' : session.status ? ` ${formatCount(session.traffic.rate)} req/s` : dim(' APISIX');
  const flags = [
    session.connections > 0 && session.whyReadOnly ? warning(' read-only') : '',
    showsSecrets ? bad(' secrets shown') : '',
  ];
  const name =
    target.context === undefined ? [bold(address)] : [bold(target.context), width >= 140 ? dim(` ${address}`) : ''];
  const status = [' ', state, rate, ...flags];
  const left = [
    styled(' gw ', 'inverse', 'bold'),
    ' ',
    ...clipped(name, Math.max(8, width - 5 - lineWidth(status))),
    ...status,
  ];
  for (let count = tabs.length; count >= 0; count--) {
    const right = tabs.flatMap((tab, index) => (index < count || tab.key === active ? [tabLine(tab, active)] : []));
    if (count < tabs.length && right.length > 0) right.push([dim('›')]);
    const gap = width - lineWidth(left) - lineWidth(right.flat());
    if (gap > 0) return joined([left, [' '.repeat(gap)], ...right]);
  }
  return left;
}

/** It scrolls, so that the active one shows. */
export function tabsLine(tabs: readonly Tab[], active: string | undefined, width: number): Line {
  const widthOf = (some: readonly Tab[]): number => lineWidth(some.flatMap((tab) => tabLine(tab, active)));
  const current = tabs.findIndex(({ key }) => key === active);
  let [first, end] = [0, tabs.length];
  while (first < current && widthOf(tabs.slice(first, current + 1)) > width - 4) first++;
  while (end > first + 1 && end > current + 1 && widthOf(tabs.slice(first, end)) > width - (first > 0 ? 4 : 2)) end--;
  return joined([
    first > 0 ? onMouse([dim('‹ ')], { click: tabs[first - 1]?.open }) : [],
    ...tabs.slice(first, end).map((tab) => tabLine(tab, active)),
    end < tabs.length ? onMouse([dim(' ›')], { click: tabs[end]?.open }) : [],
  ]);
}
