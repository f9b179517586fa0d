// A sign-in link carries its pass in the fragment, which reaches no log.

const form = document.getElementById("sign-in");
if (location.hash) {
  form.elements.link.value = location.hash.slice(1);
  history.replaceState(null, "", location.pathname + location.search);
  form.submit();
}
