// Uploading a study's pictures in the editor. They travel in one hidden field, as `data:` addresses.

const byId = (id) => document.getElementById(id);
const [kept, picker, list] = ["study.images", "pictures", "picture-list"].map(byId);
const images = JSON.parse(kept.value || "{}");

function dataAddress(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = reject;
    reader.readAsDataURL(file);
  });
}

function entry(name) {
  const [item, button] = ["li", "button"].map((tag) => document.createElement(tag));
  Object.assign(button, { type: "button", className: "quiet", textContent: "Remove" });
  button.setAttribute("aria-label", `Remove ${name}`);
  button.onclick = () => {
    delete images[name];
    save();
    picker.focus();
  };
  item.append(name, " ", button);
  return item;
}

function save() {
  kept.value = Object.keys(images).length ? JSON.stringify(images) : "";
  list.replaceChildren(...Object.keys(images).map(entry));
  kept.dispatchEvent(new Event("input", { bubbles: true }));
}

picker.addEventListener("change", async () => {
  const instructions = byId("study.instructions");
  for (const file of [...picker.files]) {
    images[file.name] = await dataAddress(file);
    const written = instructions.value + byId("study.consent").value;
    if (written.includes(file.name)) continue;
    instructions.value = `${instructions.value}\n\n![Describe the picture](<${file.name}>)`.trim();
  }
  picker.value = "";
  save();
});
list.replaceChildren(...Object.keys(images).map(entry));
