// The scorecard's charts, and its search for an ATM.
const { weeks, causes, expected, parts } = pageData("chart-data");
const COLOUR_OF = {
  forecast: COLOUR.blue, late_visit: COLOUR.amber, missed_visit: COLOUR.red, short_load: COLOUR.violet, limit: COLOUR.green, fault: COLOUR.grey,
  visit_cost: COLOUR.navy, route_cost: COLOUR.blue, interest: "#9cc0e0", shortage_cost: COLOUR.red,
};

function drawWeeks(id, series, decimals, lines = []) {
  const stacks = series.filter(([, , values]) => values.some(Boolean));
  draw(id, {
    type: "bar",
    labels: weeks,
    datasets: [...lines, ...stacks.map(([key, name, values]) => bars(name, values, COLOUR_OF[key], { maxBarThickness: 40, order: 1 }))],
    x: { ...dayAxis(weeks), stacked: true },
    y: axis(compact, "", { stacked: true, min: 0, ticks: { callback: compact, precision: 0, maxTicksLimit: 7 } }),
    tooltip: { title: ([item]) => `Week of ${dateParts(item.label).full}`, label: (item) => `${item.dataset.label}: ${fixed(decimals)(item.raw)}` },
  });
}

const stated = line("Expected by the mornings", expected, COLOUR.ink, { type: "line", stack: "stated", showLine: false, pointRadius: 5, pointStyle: "rectRot", pointBorderColor: "#fff" });
drawWeeks("dry-chart", causes, 1, expected.some((days) => days !== null) ? [stated] : []);
drawWeeks("cost-chart", parts, 2);

byId("filter").addEventListener("input", ({ target }) => {
  for (const row of document.querySelectorAll("#atms tbody tr")) {
    const names = [...row.querySelectorAll(".text")].map((cell) => plain(cell.textContent));
    row.hidden = !names.some((name) => name.includes(plain(target.value.trim())));
  }
});
