// A section that a lesson does not have is looked for in its replication.
if (location.hash.length > 1 && !document.getElementById(decodeURIComponent(location.hash.slice(1)))) {
  location.replace(document.currentScript.dataset.replication + location.hash);
}
