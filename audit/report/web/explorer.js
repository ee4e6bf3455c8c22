// The drill-down: from a ratio to its plans, statuses and bands, and the members who differ most.
// All text goes in as text nodes, and never as markup.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("explorer-data").textContent);
  const dialog = byId("explorer"), chooser = byId("explorer-measure");
  const STATUS = 1;
  // Each step has a title, and for some levels the parts that it keeps.
  let path = [];

  function element(tag, attributes, ...children) {
    const made = document.createElement(tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    made.append(...children);
    return made;
  }

  function link(text, action) {
    const made = element("button", { type: "button", class: "drill" }, text);
    made.addEventListener("click", action);
    return made;
  }

  function amount(value, measure) {
    if (value === null) return "-";
    const digits = Math.round(Math.abs(value)).toLocaleString("en-US");
    return (value < 0 && digits !== "0" ? "-" : "") + measure.prefix + digits;
  }

  function ratio(subject, auditor) {
    if (subject === null || auditor === null || (subject && !auditor)) return "-";
    return (auditor ? (100 * subject) / auditor : 100).toFixed(1) + "%";
  }

  function table(caption, headings, rows, numericFrom) {
    const style = (column) => (column >= numericFrom ? { class: "n" } : {});
    const head = headings.map((text, column) => element("th", { scope: "col", ...style(column) }, text));
    const body = rows.map(({ cells: [label, ...others], role }) =>
      element("tr", { class: role || "item" }, element("th", { scope: "row" }, label),
        ...others.map((text, column) => element("td", style(column + 1), text))));
    return element("div", { class: "scroll" }, element("table", {}, element("caption", {}, caption),
      element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body)));
  }

  function sums(label, values, measure, role) {
    const [subject, auditor] = [1, 2].map((side) => values.reduce((sum, value) => sum + value[side], 0));
    const figures = [amount(subject, measure), amount(auditor, measure), ratio(subject, auditor)];
    return { cells: [label, ...figures, amount(subject - auditor, measure)], role, gap: subject - auditor };
  }

  function partsTable(values, measure) {
    const partAt = (value, level) => data.cells[value[0]][level];
    const level = data.levels.findIndex((_, at) => new Set(values.map((v) => partAt(v, at))).size > 1);
    const groups = new Map();
    for (const value of level < 0 ? [] : values) {
      if (!groups.has(partAt(value, level))) groups.set(partAt(value, level), []);
      groups.get(partAt(value, level)).push(value);
    }
    const rows = [...groups].sort((a, b) => a[0] - b[0]).map(([part, own]) => {
      const title = data.parts[level][part];
      const deeper = own.length > 1 || measure.members.some((member) => member[0] === own[0][0]);
      const down = () => show([...path, { title, keep: { [level]: [part] } }]);
      return sums(deeper ? link(title, down) : title, own, measure);
    });
    const largest = rows.reduce((best, row) => (Math.abs(row.gap) > Math.abs(best.gap) ? row : best), { gap: 0.5 });
    rows.push(sums("Total", values, measure, "total"));
    rows.forEach((row) => row.cells.push(row === largest ? "◀ largest" : ""));
    const headings = [data.levels[level] || "", data.subject, data.auditor, "Ratio", "Difference", ""];
    return table(level < 0 ? "In all" : `By ${data.levels[level].toLowerCase()}`, headings, rows, 1);
  }

  function membersTable(members, measure) {
    // Below a status, the file holds only so many members of each band.
    const narrow = path.some((step) => Object.keys(step.keep).some((level) => level > STATUS));
    const rows = members.slice(0, narrow ? measure.each : data.most).map(([cell, id, gap, subject, auditor]) => {
      const group = data.cells[cell].map((part, level) => data.parts[level][part]).filter((t) => t !== data.whole);
      const sides = measure.sides ? [amount(subject, measure), amount(auditor, measure), ratio(subject, auditor)] : [];
      return { cells: [id, group.join(", "), ...sides, amount(gap, measure)] };
    });
    const sides = measure.sides ? [data.subject, data.auditor, "Ratio"] : [];
    return table("Members who differ most", ["Member", "Group", ...sides, "Difference"], rows, 2);
  }

  function show(steps, focus = true) {
    path = steps;
    const measure = data.measures[chooser.selectedIndex];
    const kept = ([cell]) => path.every((step) =>
      Object.entries(step.keep).every(([level, parts]) => parts.includes(data.cells[cell][level])));
    const values = measure.values.filter(kept), members = measure.members.filter(kept);
    byId("explorer-title").textContent = `${measure.title}: ${path.slice(path.length > 1).map((s) => s.title).join(", ")}`;
    byId("explorer-path").replaceChildren(...path.map((step, depth) =>
      depth < path.length - 1
        ? element("li", {}, link(step.title, () => show(path.slice(0, depth + 1))))
        : element("li", { "aria-current": "true" }, step.title)));
    const last = members.length ? membersTable(members, measure) : element("p", { class: "note" }, data.none);
    const empty = element("p", {}, "This measure has no figures at this level.");
    byId("explorer-body").replaceChildren(...(values.length ? [partsTable(values, measure), last] : [empty]));
    if (focus) byId("explorer-title").focus();
  }

  chooser.append(...data.measures.map((measure) => element("option", {}, measure.title)));
  chooser.addEventListener("change", () => show(path, false));
  document.addEventListener("click", (event) => {
    const opener = event.target.closest("[data-view]");
    if (!opener) return;
    const [measure, steps] = data.views[opener.dataset.view];
    chooser.selectedIndex = measure;
    dialog.showModal();
    show([{ title: data.everyone, keep: {} }, ...steps]);
  });
})();
