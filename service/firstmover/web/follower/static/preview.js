// The leader's preview: the instructions above a question, with nothing sent anywhere.

import { showResult } from "./figures.js";
import { QuestionForm } from "./question.js";
import { byId, settings } from "./view.js";

const sample = { x: settings.x, answers: 0, left: null, isRepeat: false };
const form = new QuestionForm({
  onAnswer: (y) => {
    showResult({ x: sample.x, y });
    ask(sample.answers + 1);
  },
});

function ask(answers) {
  sample.answers = answers;
  form.ask(sample, { isAfterAnswer: answers > 0, takeFocus: answers > 0 });
  byId("welcome").hidden = false;
}

byId("welcome").onsubmit = (event) => {
  event.preventDefault();
  form.focus();
};
ask(0);
