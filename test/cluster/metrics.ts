/** The body of an answer from a process that was started with --http-port=0. */
export async function scrape(process, path = '/metrics') {
  return (await fetch(`http://127.0.0.1:${await process.logged('httpPort')}${path}`)).text();
}
