// Answering, from joining to the closing page.
//
// One loop makes every request, so replies are handled in order. An answer is written to the
// browser's memory before it is sent, and stays there until the server has acknowledged it.

import { get, persist, post, Refusal, release, retryDelay, sleep } from "./api.js";
import { showBonus, showClosing } from "./closing.js";
import { figures, showResult } from "./figures.js";
import { Presence } from "./presence.js";
import { QuestionForm } from "./question.js";
import { Steps } from "./steps.js";
import { flagTitle, notify, settings, show, showConnection } from "./view.js";

const LONG_POLL_SECONDS = 10;
const BETWEEN_POLLS_MS = 250;
const MAX_RENEWAL_MS = 15_000;
const AWAY_POLL_MS = 30_000;
const MAX_SECONDS = 1e9;
/** A reload looks like a closed tab, so the question is kept this long for the next page. */
const GRACE_SECONDS = 5;
const OVERTAKE_MS = 2000;
const SCREEN_FOR = { 404: "gone", 422: "bad_link" };

export class Play {
  /** The question on the screen, and the answer that is on its way. */
  #question = null;
  #answer = null;
  #lastFigures = null;
  #isWaiting = false;
  #isOver = false;
  #interruption = new AbortController();

  constructor(token, memory) {
    Object.assign(this, { token, memory });
    const wake = () => this.#interruption.abort();
    this.presence = new Presence(memory, wake);
    this.form = new QuestionForm({
      onEdit: () => this.#keepQuestion(),
      onAnswer: (y) => {
        if (this.steps.current) return this.steps.practise(y);
        this.#keepAnswer(y);
        wake();
      },
    });
    this.steps = new Steps(token, memory, this.form, wake);
    addEventListener("pagehide", () => this.#leave());
    addEventListener("pageshow", ({ persisted }) => persisted && wake());
    // The word of a page that has just closed may reach the server after this one's claim.
    const overtake = () => setTimeout(wake, OVERTAKE_MS);
    if (Date.now() - memory.get("left") < GRACE_SECONDS * 1000) overtake();
    memory.watch("left", overtake);
    memory.watch("answer", wake);
    addEventListener("online", wake);
    document.addEventListener("visibilitychange", () => this.#noticeQuestion());
  }

  async run() {
    let failures = 0;
    for (;;) {
      this.#interruption = new AbortController();
      const { signal } = this.#interruption;
      // An answer from before a reload, or from another tab, is sent all the same.
      this.#answer ??= this.memory.get("answer");
      const isClaiming = this.presence.isHere;
      const isClaim = isClaiming && !this.#answer;
      let work;
      try {
        if (this.steps.hasReply) await this.steps.send();
        work = await (this.#answer ? this.#send(isClaiming) : this.#poll(isClaiming, signal));
      } catch (error) {
        if (error instanceof Refusal) return this.#stop(SCREEN_FOR[error.status] ?? "revoked");
        if (signal.aborted) continue;
        this.#isWaiting = false;
        showConnection(this.#answer || this.steps.hasReply ? "unsent" : "offline");
        await sleep(retryDelay(failures++), signal);
        continue;
      }
      failures = 0;
      showConnection(null);
      // A reply to a poll is out of date once an answer has been given.
      if (!work || this.#answer || this.steps.hasReply) continue;
      // For someone whose place has passed on, only a claim looks for another.
      if (work.done && (isClaim || work.outcome !== "timed_out")) return this.#close(work);
      if (work.done && isClaiming) continue;
      this.#show(work, isClaiming);
      await sleep(this.#pause(isClaiming), signal);
    }
  }

  /** A claim renews the lease. For someone who is away, only ask how the study stands. */
  async #poll(isClaiming, signal) {
    const { context } = settings;
    const wait = this.#isWaiting ? LONG_POLL_SECONDS : 0;
    if (isClaiming) return post("/claims", this.token, { wait, context }, { signal });
    // A question that came to an empty chair is given back without waiting out its lease.
    if (this.#question?.wokeAt > this.presence.lastSeen) {
      this.#dropQuestion(this.#question.id);
      this.#lastFigures = null;
      this.form.lock(true);
      await release(this.token);
    }
    return post("/responses", this.token, { responses: [] }, { signal });
  }

  #pause(isClaiming) {
    if (!isClaiming) return AWAY_POLL_MS;
    if (!this.#question && !this.steps.current) return BETWEEN_POLLS_MS;
    return Math.min((settings.study.lease_seconds * 1000) / 3, MAX_RENEWAL_MS);
  }

  /** The server's reply, or null if it will never take this answer. */
  async #send(isClaiming) {
    const { probe, x, y, seconds } = this.#answer;
    const body = { responses: [{ probe, y, seconds }], next: isClaiming ? 1 : 0 };
    let work = null;
    let outcome;
    this.form.lock(true);
    try {
      work = await post("/responses", this.token, body);
      outcome = work.results[0].outcome;
    } catch (error) {
      outcome = { 409: "answered_elsewhere", 422: "refused" }[error.status];
      if (!outcome) throw error;
    }
    this.#answer = null;
    if (this.memory.get("answer")?.probe === probe) this.memory.set("answer", null);
    this.#isWaiting = false;
    notify(["answered_elsewhere", "refused", "unusable"].includes(outcome) ? outcome : null);
    showResult(work && outcome !== "unusable" ? { x, y } : undefined);
    if (outcome === "refused") {
      if (this.#question) this.#question.isRefused = true;
    } else this.#dropQuestion(probe);
    // Until the next question replaces it, the one just answered must not be answered again.
    this.form.lock(!this.#question);
    return work && { ...work, isSaved: outcome !== "unusable" };
  }

  #show(work, isClaiming) {
    const [probe] = work.probes;
    if (work.step && this.#question) this.#dropQuestion(this.#question.id);
    if (!work.done) this.steps.show(work.step);
    if (work.step) {
      this.#isWaiting = false;
      return flagTitle(false);
    }
    if (!this.#question) this.#resumeQuestion(work);
    const current = this.#question;
    if (current && work.answers > current.answers) {
      notify("answered_elsewhere");
      this.#dropQuestion(current.id);
    } else if (current && isClaiming && work.status === "running" && probe?.id !== current.id) {
      // The lease has passed on. Whoever has begun an answer may still give it.
      if (!this.form.isTouched || current.isRefused) {
        notify("moved_on");
        this.#dropQuestion(current.id);
      }
    }
    if (!this.#question && probe) this.#ask(probe, work);
    this.#isWaiting = !this.#question && isClaiming;
    if (this.#question) return;
    flagTitle(false);
    show(work.status === "paused" ? "paused" : isClaiming ? "waiting" : "away");
  }

  /** Bring back the question from before a reload, with what was typed. */
  #resumeQuestion({ answers, probes: [probe] }) {
    const kept = this.memory.get("question");
    if (kept?.answers !== answers) return;
    if (kept.id !== probe?.id && !kept.drafts?.some(({ text }) => text.trim())) return;
    this.#question = kept;
    this.form.ask(kept);
    this.#noticeQuestion();
  }

  #ask({ id, x }, { answers, answers_left: left, isSaved }) {
    const isRepeat = isSaved !== false && figures(x) === this.#lastFigures;
    const wokeAt = this.#isWaiting ? Date.now() : 0;
    this.#question = { id, x, answers, left, isRepeat, wokeAt, seenAt: null };
    this.form.ask(this.#question, { isAfterAnswer: isSaved });
    this.#noticeQuestion();
  }

  /** The clock for an answer starts when its question can first be seen. */
  #noticeQuestion() {
    if (!this.#question) return;
    if (!document.hidden) this.#question.seenAt ??= Date.now();
    flagTitle(this.#question.seenAt === null);
    if (this.memory.get("question")?.id !== this.#question.id) {
      this.#keepQuestion();
    }
  }

  #keepQuestion() {
    if (this.#question) this.memory.set("question", { ...this.#question, drafts: this.form.drafts });
  }

  #dropQuestion(id) {
    if (this.memory.get("question")?.id === id) this.memory.set("question", null);
    if (this.#question?.id !== id) return;
    this.#lastFigures = figures(this.#question.x);
    this.#question = null;
  }

  #keepAnswer(y) {
    const { id, x, seenAt } = this.#question;
    const seconds = (Date.now() - (seenAt ?? Date.now())) / 1000;
    this.#answer = { probe: id, x, y, seconds: Math.min(Math.max(seconds, 0), MAX_SECONDS) };
    this.memory.set("answer", this.#answer);
    this.form.lock(true);
  }

  #leave() {
    if (this.#isOver || settings.rehearsal) return;
    this.memory.set("left", Date.now());
    release(this.token, GRACE_SECONDS).catch(() => {}); // The leases still run out.
  }

  async #close(work) {
    this.#forget();
    showClosing(work);
    if (!settings.study.hasBonus || !work.answers) return;
    // A refusal means that the session was extended or deleted this very moment.
    await persist(() => get("/bonus", this.token)).then(showBonus, () => {});
  }

  #stop(screen) {
    this.#forget();
    show(screen);
  }

  #forget() {
    this.#isOver = true;
    this.memory.set("drafts", null);
    this.#question = null;
    this.memory.set("question", null);
    flagTitle(false);
    notify(null);
    showConnection(null);
  }
}
