// Asks for the page's job while its modules still load, which hides most of the wait for a large plan.

{
  const { jobId } = document.currentScript.dataset;
  window.earlyJob = fetch(`/v1/jobs/${encodeURIComponent(jobId)}`, { cache: "no-store" })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
}
