// The review's messages, and its button that runs the project again.

const POLL_MS = 500;

// An error stays until it is dismissed, as the next edit may follow at once.
function tell(text, { isError = false } = {}) {
  const node = document.querySelector(isError ? ".error" : ".message");
  node.replaceChildren(text, ...(isError ? [" ", button("Dismiss", () => node.replaceChildren())] : []));
}

async function followRerun(question) {
  const [starter, log] = [".rerun", ".progress"].map(selector => document.querySelector(selector));
  let progress = await ask(question);
  if (question !== "/rerun" && !progress.is_running) return;
  starter.disabled = true;
  try {
    for (;;) {
      log.textContent = progress.lines.join("\n") || "Starting.";
      log.scrollTop = log.scrollHeight;
      if (!progress.is_running) break;
      await new Promise(resolve => setTimeout(resolve, POLL_MS));
      progress = await ask("/progress");
    }
  } finally {
    starter.disabled = false;
  }
  if (progress.has_failed) tell("The rerun failed. Its last lines say why.", { isError: true });
  else location.reload();
}

function setUpRerun(results) {
  const follow = question => followRerun(question).catch(error => tell(error.message, { isError: true }));
  document.querySelector(".rerun").onclick = async () => {
    await Promise.all([...results.values()].map(result => result.edits.queue));
    follow("/rerun");
  };
  follow("/progress"); // Another tab may have started one.
}
