import { markup } from './markup.js';

export const STYLE = markup`
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b2129; --faint: #5d6773; --rule: #e0e4e9 }
@media (prefers-color-scheme: dark) {
  :root { --page: #12161b; --card: #1b2129; --text: #e6eaef; --faint: #9aa5b1; --rule: #313a45 }
}
.blue { color: #2b7bdc } .green { color: #14946b } .amber { color: #d98200 }
.red { color: #dd3c3c } .purple { color: #9661d9 } .grey { color: #9aa5b1 }
body { max-width: 1160px; margin: 0 auto; padding: 24px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 2px 0; font-size: 22px } h2 { margin: 0 0 6px; font-size: 15px } p { margin: 0 }
header p, dt, small, .legend, .empty, .note { color: var(--faint) }
section, dl div { padding: 12px 16px; border: 1px solid var(--rule); border-radius: 8px; background: var(--card);
  break-inside: avoid }
.note { margin-bottom: 12px }
dl, .row { display: grid; gap: 12px; margin: 12px 0 }
dl { grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)) }
.row { grid-template-columns: repeat(auto-fit, minmax(min(100%, 300px), 1fr)) }
.row.plots { grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)) }
.row:empty { display: none }
dd { margin: 0; font-size: 22px; font-weight: 600 } small { display: block; font-size: 12px; font-weight: 400 }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
td { padding: 3px 0; border-top: 1px solid var(--rule); vertical-align: top }
td + td { padding-left: 16px; text-align: right; white-space: nowrap }
.plots h2 { float: left } .legend { text-align: right; font-size: 12px; line-height: 22px }
.legend span { margin-left: 12px; white-space: nowrap }
.legend i { display: inline-block; width: 12px; margin-right: 5px; border-top: 3px solid; vertical-align: middle }
.empty { clear: both; display: grid; place-items: center; height: 75%; min-height: 100px }
svg { display: block; clear: both; width: 100% } text { fill: var(--faint); font-size: 11px }
.grid { stroke: var(--rule) }
.line, .dots { fill: none; stroke: currentColor; stroke-width: 1.6; stroke-linecap: round; stroke-linejoin: round }
.dots { stroke-width: 4.5 }
`;
