// Sends what the operator asks for to the server.

/** It is always sent: a server that has been silent may only be busy. */
export async function post(model, path, fields) {
  const wasGone = model.isGone;
  try {
    const answer = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
    });
    return { ok: answer.ok, message: (await answer.json()).message };
  } catch {
    const message = wasGone
      ? "The dashboard node is gone, so nothing was changed."
      : "The dashboard node did not answer, so this may not be done. Check the list.";
    return { ok: false, message };
  }
}
