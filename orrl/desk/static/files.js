// Lists in, and cases out.
import { call, dayPath, desk } from "./api.js";
import { button, closeDialog, el, openDialog, table, toast } from "./dom.js";
import { record, whoIsHere } from "./entries.js";

const paragraphs = (notes) => notes.map((note) => el("p", {}, note));
const upload = async (path, file) => (await call(dayPath(path), { method: "POST", body: file })).json();

async function showDifferences(file) {
  const { differences, notes, event } = await upload("list/differences", file);
  const rows = differences.map((one) => [one.case, one.change, one.text]);
  openDialog(event ? "The new list differs" : "The new list changes nothing", [
    rows.length > 0 && table(["Case", "Change", "Details"], rows),
    paragraphs(notes),
    event && el("p", {}, button("Merge these changes", () => record(event), { className: "primary" })),
  ]);
}

export async function loadList(file) {
  closeDialog();
  toast("Reading the list…");
  if (desk.board.has_list) return showDifferences(file);
  const { notes } = await upload(`list?by=${encodeURIComponent(whoIsHere())}`, file);
  if (notes.length) openDialog("The list is loaded", paragraphs(notes));
  else toast("The list is loaded.");
}

export async function exportDay() {
  const href = URL.createObjectURL(await (await call(dayPath("cases.csv"))).blob());
  el("a", { href, download: `cases-${desk.board.day}.csv` }).click();
  closeDialog();
}
