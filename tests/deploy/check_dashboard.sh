#!/bin/sh
# Type-checks the dashboards, and each panel's options, against Grafana's own schema. Needs npm.
set -eu
dashboards=$(cd "$(dirname "$0")/../.." && pwd)/deploy/grafana/dashboards
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
npm install --silent --no-audit --no-fund --ignore-scripts --prefix . @grafana/schema@11.6.0 typescript@5.8

cat > write-check.js <<'JS'
const dashboard = JSON.parse(require("fs").readFileSync(process.argv[2], "utf8"));
const kinds = {stat: "Stat", table: "Table", timeseries: "TimeSeries", "state-timeline": "StateTimeline"};
const lines = [
  `import {Dashboard} from "@grafana/schema/dist/esm/raw/dashboard/x/dashboard_types.gen";`,
  // JSON can only spell an enum's value, so each enum becomes the union of its values.
  "type Json<T> = 0 extends 1 & T ? any : T extends string ? `${T}` : T extends number ? number",
  "  : T extends object ? {[K in keyof T]: Json<T[K]>} : T;",
  `export const dashboard: Json<Dashboard> = ${JSON.stringify(dashboard, null, 1)};`,
];
for (const [type, name] of Object.entries(kinds)) {
  const folder = `@grafana/schema/dist/esm/raw/composable/${name.toLowerCase()}/panelcfg/x`;
  lines.push(`import * as ${name} from "${folder}/${name}PanelCfg_types.gen";`);
}
for (const panel of dashboard.panels) {
  const name = kinds[panel.type], custom = panel.fieldConfig.defaults.custom;
  lines.push(`const o${panel.id}: Partial<Json<${name}.Options>> = ${JSON.stringify(panel.options)};`);
  if (custom) lines.push(`const c${panel.id}: Json<${name}.FieldConfig> = ${JSON.stringify(custom)};`);
}
console.log(lines.join("\n"));
JS
for dashboard in "$dashboards"/*.json; do
    node write-check.js "$dashboard" > "check-$(basename "$dashboard" .json).ts"
done
node_modules/.bin/tsc --noEmit --strict --skipLibCheck --moduleResolution node check-*.ts
echo "The dashboards fit Grafana's schema."
