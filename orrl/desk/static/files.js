// Lists in, and cases out.
import { call, dayPath, desk } from "./api.js";
import { button, closeDialog, el, openDialog, row, table, toast } from "./dom.js";
import { record, remember, whoIsHere, write } from "./entries.js";

const paragraphs = (notes) => notes.map((note) => el("p", {}, note));
const upload = async (path, file, query) => (await call(dayPath(`${path}?${new URLSearchParams(query)}`), { method: "POST", body: file })).json();

async function showDifferences(file, answers) {
  const { differences, notes, event } = await upload("list/differences", file, answers);
  const rows = differences.map((one) => [one.case, one.change, [one.text, one.takes.map((text) => el("p", {}, el("strong", {}, text)))]]);
  openDialog(event ? "The new list differs" : "The new list changes nothing", [
    paragraphs(notes),
    rows.length > 0 && table(["Case", "Change", "Details"], rows),
    event && el("p", {}, button("Merge these changes", () => record(event), { className: "primary" })),
  ]);
}

async function loadFirst(file, answers) {
  const { notes, entry } = await upload("list", file, [...answers, ["by", whoIsHere()]]);
  remember({ number: entry.number });
  if (notes.length) openDialog("The list is loaded", paragraphs(notes));
  else toast("The list is loaded.");
}

// `answers` are to what the desk has asked about the file, such as which sheet to read.
export async function loadList(file, answers = []) {
  closeDialog();
  toast("Reading the list…");
  try {
    await (desk.board.has_list ? showDifferences : loadFirst)(file, answers);
  } catch (error) {
    const question = error.questions?.find(({ choices }) => choices.length);
    if (!question) return openDialog("The list cannot be loaded", paragraphs([error.message]));
    const choice = ({ label, query }) => button(label, () => write(() => loadList(file, [...answers, query])));
    openDialog(question.prompt, [paragraphs([error.message]), row(question.choices.map(choice))]);
  }
}

export async function exportDay() {
  const href = URL.createObjectURL(await (await call(dayPath("cases.csv"))).blob());
  el("a", { href, download: `cases-${desk.board.day}.csv` }).click();
  closeDialog();
}
