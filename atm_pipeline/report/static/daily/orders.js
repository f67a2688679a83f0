// A morning's charts, the ATM search and the orders' filter. Users' text only ever goes in as text nodes.
const atms = pageData("atm-data");
const { outlook, deposits, firstAtm } = pageData("chart-data");
const MATCHES_SHOWN = 12;
const VISITS = {
  made: ["Visit made", { colour: COLOUR.navy }],
  booked: ["Booked", { colour: COLOUR.green }],
  ordered: ["Ordered today", { colour: COLOUR.amber, pointRadius: 7 }],
  expected: ["Expected", { colour: COLOUR.blue, backgroundColor: "#fff" }],
};
const unit = 10 ** atms.decimals;
const cash = (amount) => fixed(atms.decimals)(amount);
const risk = (kind, perMille) => (perMille > 0 ? `Risk of a ${kind} day: ${fixed(perMille < 10 ? 1 : 0)(perMille / 10)}%` : []);
const risks = (cell) => [risk("dry", atms.dryPerMille[cell]), risk("full", atms.fullPerMille?.[cell])].flat();

const shadeFuture = {
  id: "shadeFuture",
  beforeDatasetsDraw({ ctx, chartArea, scales }) {
    const from = scales.x.getPixelForValue(atms.today - 0.5);
    ctx.fillStyle = "#1f6fb20d";
    ctx.fillRect(from, chartArea.top, chartArea.right - from, chartArea.height);
    Object.assign(ctx, { fillStyle: Chart.defaults.color, textAlign: "left", textBaseline: "top", font: `12px ${Chart.defaults.font.family}` });
    ctx.fillText("From today", from + 6, chartArea.top + 4);
  },
};

function showAtm(atm) {
  if (atm < 0) return;
  const { dates, today } = atms;
  const amount = (units) => (units >= 0 ? units / unit : null);
  const own = (series, first = 0) => dates.map((_, day) => (day < first ? null : amount(series[atm * (dates.length - first) + day - first])));
  const balance = own(atms.balance);
  const low = own(atms.low, today);
  const takesDeposits = deposits && own(atms.deposits).some(Boolean);
  byId("atm-name").textContent = /^\d+$/.test(atms.ids[atm]) ? `ATM ${atms.ids[atm]}` : atms.ids[atm];
  byId("atm-about").textContent = [atms.cluster[atm], `${cash(atms.cash[atm] / unit)} this morning`, takesDeposits && `${cash(atms.inBinNow[atm] / unit)} in the bin`].filter(Boolean).join(" · ");
  Object.assign(byId("atm-note"), { textContent: atms.note[atm], hidden: !atms.note[atm] });

  const visits = Object.entries(VISITS).map(([kind, [label, { colour, ...look }]]) => {
    const loads = dates.map((_, day) => amount(atms.visits[kind]?.[atm * dates.length + day]));
    return line(label, loads, colour, { showLine: false, pointStyle: "rectRot", pointRadius: 5, ...look });
  });
  const datasets = [
    ...visits,
    line("Balance", balance.map((value, day) => (day < today ? value : null)), COLOUR.navy, { pointRadius: 1.5 }),
    line("Projected", balance.map((value, day) => (day >= today - 1 ? value : null)), COLOUR.blue, { borderDash: [5, 3], pointRadius: 0, pointStyle: "line" }),
    line("80% range", own(atms.high, today), "#1f6fb22e", { borderWidth: 0, pointRadius: 0, fill: "+1", pointStyle: "rect" }),
    line("", low, "transparent", { pointRadius: 0 }),
    bars("Withdrawn or forecast", own(atms.demand), "#c5cdd5"),
  ];
  if (takesDeposits) datasets.push(line("In the bin", own(atms.inBin), COLOUR.green, { pointRadius: 0, pointStyle: "line" }), bars("Deposited or forecast", own(atms.deposits), "#b5dcc5"));
  draw("atm-chart", {
    type: "line",
    labels: dates,
    datasets: datasets.filter((set) => set.data.some((value) => value !== null)),
    x: dayAxis(dates, dayName),
    y: axis(compact, "", { min: 0, grace: "8%" }),
    tooltip: {
      title: ([item]) => item && dayName(item.label),
      label: ({ dataset, raw, dataIndex }) => (dataset.borderDash && dataIndex < today ? [] : `${dataset.label}: ${dataset.fill ? `${cash(low[dataIndex])} – ` : ""}${cash(raw)}`),
      footer: ([item]) => (item?.dataIndex >= today ? risks(atm * (dates.length - today) + item.dataIndex - today) : []),
    },
    plugins: [shadeFuture],
  });
}

function drawOutlook() {
  const x = { ...dayAxis(outlook.date, (iso) => [dateParts(iso).weekday, dateParts(iso).day.split(" ")[0]]), stacked: true };
  Object.assign(x.ticks, { autoSkipPadding: 0, color: ({ index }) => (outlook.service_day[index] ? COLOUR.ink : "#a9b3bd") });
  const title = ([item]) => [dayName(item.label), outlook.holiday[item.dataIndex]].filter(Boolean);
  const tooltip = { title, label: (item) => `${item.dataset.label}: ${fixed(0)(item.raw)}` };
  const shared = { type: "bar", labels: outlook.date, x, tooltip };
  const visits = [bars("Booked", outlook.booked, COLOUR.green), bars("Ordered today", outlook.ordered, COLOUR.amber), bars("Expected", outlook.expected, "#9cc0e0")];
  draw("visits-chart", { ...shared, datasets: visits, y: axis(compact, "", { stacked: true, ticks: { precision: 0, maxTicksLimit: 7 } }) });
  const amounts = [
    line("In machines", outlook.cash_held, COLOUR.navy, { type: "line" }),
    line("Withdrawals", outlook.demand, COLOUR.amber, { type: "line" }),
    bars("From the vault", outlook.to_bring, "#9cc0e0"),
  ];
  if (deposits) amounts.push(line("Deposits", outlook.deposits, COLOUR.green, { type: "line" }), bars("To the vault", outlook.to_collect, "#b5dcc5"));
  draw("cash-chart", { ...shared, x: { ...x, stacked: false }, datasets: amounts, y: axis(compact, "", { min: 0 }) });
}

const names = atms.ids.map(plain);
const clusters = atms.cluster.map(plain);
byId("search").addEventListener("input", ({ target }) => {
  const query = plain(target.value.trim());
  const found = query ? [...names.keys()].filter((atm) => names[atm].includes(query) || clusters[atm].includes(query)) : [];
  const links = found.slice(0, MATCHES_SHOWN).map((atm) => Object.assign(element("a", atms.ids[atm]), { href: "#atm", onclick: () => showAtm(atm) }));
  const rest = found.length - links.length;
  byId("found").replaceChildren(...links, rest ? `and ${fixed(0)(rest)} more` : query && !found.length ? "No ATM in service matches." : "");
  showAtm(found.find((atm) => names[atm] === query) ?? found[0] ?? -1);
});

let orderRows;
byId("filter")?.addEventListener("input", ({ target }) => {
  orderRows ??= [...document.querySelectorAll("#orders .list tbody tr")].map((row) => [row, plain([...row.cells].map((cell) => cell.textContent).join("\n"))]);
  const query = plain(target.value.trim());
  for (const [row, text] of orderRows) row.hidden = !text.includes(query);
});

document.addEventListener("click", ({ target }) => showAtm(atms.ids.indexOf(target.closest("[data-atm]")?.dataset.atm)));
showAtm(atms.ids.indexOf(firstAtm[0]));
drawOutlook();
