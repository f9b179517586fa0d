// Says that a forecast is under way, since it takes a few seconds.

import { nameFaults } from "../creating/faults.js";
import { byId } from "../everywhere.js";

byId("guess")?.addEventListener("submit", () => {
  byId("working").textContent = "Simulating the study…";
});
addEventListener("pageshow", () => byId("working")?.replaceChildren());
nameFaults();
