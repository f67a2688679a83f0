// The charts of a replay.
const { policies, parts, trade, weekly, dates, series } = pageData("chart-data");
const COLOUR_OF = { orders: COLOUR.blue, weekly_plan: COLOUR.amber, min_max: COLOUR.green, own_visits: COLOUR.violet, foresight: COLOUR.grey };
const PART_COLOUR = { Visits: COLOUR.navy, "Vans and driving": COLOUR.blue, Interest: "#9cc0e0", "Dry days": COLOUR.red, "Dry and full days": COLOUR.red };
const fine = writer({ style: "percent", maximumFractionDigits: 2 });

draw("parts-chart", {
  type: "bar",
  indexAxis: "y",
  labels: policies.map((row) => row.name),
  datasets: parts.map(([name, costs]) => bars(name, costs, PART_COLOUR[name], { maxBarThickness: 22 })),
  x: axis(compact, "", { stacked: true }),
  y: { stacked: true, grid: { display: false }, ticks: { color: COLOUR.ink } },
  tooltip: { label: (item) => `${item.dataset.label}: ${fixed(2)(item.raw)}` },
});

const placed = (row) => ({ x: row.availability, y: row.cost_per_atm_week });
const rivals = policies.filter((row) => row.policy !== "orders");
draw("trade-chart", {
  type: "scatter",
  datasets: [
    line("Daily orders", trade.map(placed), COLOUR.blue, { showLine: true, pointRadius: 3.5 }),
    line("Your setting", trade.filter((row) => row.configured).map(placed), COLOUR.navy, { backgroundColor: "transparent", borderWidth: 2, pointRadius: 9, pointHoverRadius: 9 }),
    ...rivals.map((row) => line(row.name, [placed(row)], COLOUR_OF[row.policy], { pointRadius: 6, pointHoverRadius: 7 })),
  ],
  x: axis(fine, "Availability", { max: 1 }),
  y: axis(compact, "Cost per ATM-week", { grace: "10%" }),
  tooltip: { title: () => "", label: (item) => `${item.dataset.label}: cost ${fixed(2)(item.raw.y)}, availability ${fine(item.raw.x)}` },
});

for (const [name, byPolicy] of Object.entries(series)) {
  const look = (policy) => ({ pointRadius: dates.length > 1 ? 0 : 4, pointStyle: "line", borderWidth: policy === "orders" ? 2.5 : 1.25, stepped: name === "van_days" && "middle" });
  draw(`${name}-chart`, {
    type: "line",
    labels: dates,
    datasets: policies.map((row) => line(row.name, byPolicy[row.policy], COLOUR_OF[row.policy], look(row.policy))),
    x: dayAxis(dates, (iso) => dateParts(iso)[weekly ? "full" : "day"]),
    y: axis(compact, "", { min: 0, ticks: { callback: compact, precision: 0, maxTicksLimit: 7 } }),
    tooltip: { title: ([item]) => (weekly ? `Week from ${dateParts(item.label).full}` : dayName(item.label)), label: (item) => `${item.dataset.label}: ${fixed(0)(item.raw)}` },
  });
}
