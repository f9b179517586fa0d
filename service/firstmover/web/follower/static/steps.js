// The study's steps between questions: which is on the screen, and the reply that is on its way.

import { post } from "./api.js";
import { showResult } from "./figures.js";
import { StepForm } from "./step.js";
import { byId, notify, settings } from "./view.js";

/** The same for each try at the quiz. */
const stepNumber = ({ id }) => id?.split(".")[0];

export class Steps {
  /** The step on the screen, until its reply is stored. */
  current = null;
  #reply = null;
  #last = null;

  constructor(token, memory, questionForm, wake) {
    Object.assign(this, { token, memory, questionForm, wake });
    if (!byId("step")) return;
    this.form = new StepForm({
      onEdit: () => memory.set("drafts", { id: this.current?.id, drafts: this.form.drafts }),
      onReply: (answers) => this.#keep(answers),
    });
  }

  /** A reply from before a reload is sent all the same. */
  get hasReply() {
    return Boolean((this.#reply ??= this.memory.get("reply")));
  }

  /** Put on the screen the step that is due, if there is one and it is not there yet. */
  show(step) {
    if (step && step.id === this.current?.id) return;
    const last = this.#last;
    this.current = step;
    this.#last = step?.kind;
    if (last === "quiz" && step?.kind !== "quiz") notify("quiz_passed");
    if (last === "practice" && !step) notify("practice_over");
    const kept = this.memory.get("drafts");
    const isForThis = kept && step && stepNumber(kept) === stepNumber(step);
    if (kept && !isForThis) this.memory.set("drafts", null);
    if (step?.kind === "practice") this.questionForm.ask({ x: step.x, isPractice: true });
    else if (step) this.form.ask(step, isForThis ? kept : null);
  }

  practise(y) {
    const answers = settings.study.names.map((name, position) => [name, y?.[position] ?? null]);
    this.#keep(Object.fromEntries(answers), { x: this.current.x, y });
  }

  async send() {
    const { step, answers, result } = this.#reply;
    let isRefused = false;
    try {
      await post("/replies", this.token, { step, answers });
    } catch (error) {
      if (error.status !== 422) throw error;
      isRefused = true;
    }
    this.#reply = this.current = null;
    this.memory.set("reply", null);
    notify(isRefused ? "refused" : null);
    showResult(isRefused ? undefined : result);
  }

  #keep(answers, result) {
    this.#reply = { step: this.current.id, answers, result };
    this.memory.set("reply", this.#reply);
    (result ? this.questionForm : this.form).lock(true);
    this.wake();
  }
}
