/** An AbortController whose first listener keeps the event from all ordinary ones behind it. */
export function stoppingController() {
  const controller = new AbortController();
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  return controller;
}
