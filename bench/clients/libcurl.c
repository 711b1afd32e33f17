/* libcurl doing the job of harness.js, on curl_multi_poll or, with epoll=1, on curl_multi_socket_action. The job
   comes as NAME=VALUE arguments. With none, it prints libcurl's version. */
#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>

enum { PERIOD = 251, EVENTS = 1024, BUFFER_SIZE = 512 * 1024 };

struct lane {
  CURL *easy;
  long size;
  /* For an application's requests. */
  struct curl_slist *headers;
  char *body;
};

static char **arguments;
static CURLM *multi;
static int poller;
static double due = -1;
static const char *url;
static char *upload;
static long patterned, origins, numbered, application, started, connections;

static const char *text(const char *name) {
  size_t length = strlen(name);
  for (char **argument = arguments; *argument; argument++)
    if (!strncmp(*argument, name, length) && (*argument)[length] == '=') return *argument + length + 1;
  return NULL;
}

static long number(const char *name) { return text(name) ? atol(text(name)) : 0; }

static double seconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

/* Not ru_maxrss, which starts at the size of the process that forked this one. */
static double peak_mb(void) {
  FILE *status = fopen("/proc/self/status", "r");
  char line[256];
  long kb = 0;
  while (fgets(line, sizeof line, status) && sscanf(line, "VmHWM: %ld", &kb) != 1) continue;
  fclose(status);
  return kb / 1024.0;
}

static size_t on_data(char *data, size_t unit, size_t count, void *context) {
  struct lane *lane = context;
  unsigned char *bytes = (unsigned char *)data;
  size_t length = unit * count;
  if (patterned && length && (bytes[0] != lane->size % PERIOD || bytes[length - 1] != (lane->size + length - 1) % PERIOD))
    return 0;
  if (application) memcpy((lane->body = realloc(lane->body, lane->size + length)) + lane->size, data, length);
  lane->size += length;
  return length;
}

static int on_socket(CURL *easy, curl_socket_t socket, int what, void *context, void *known) {
  struct epoll_event event = {(what & CURL_POLL_IN ? EPOLLIN : 0) | (what & CURL_POLL_OUT ? EPOLLOUT : 0), {.fd = socket}};
  epoll_ctl(poller, what == CURL_POLL_REMOVE ? EPOLL_CTL_DEL : known ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, socket, &event);
  if (!known) curl_multi_assign(multi, socket, multi);
  return 0;
}

static int on_timer(CURLM *handle, long ms, void *context) {
  due = ms < 0 ? -1 : seconds(CLOCK_MONOTONIC) + ms / 1e3;
  return 0;
}

static void open_lane(struct lane *lane, CURLSH *share) {
  CURL *easy = lane->easy = curl_easy_init();
  curl_easy_setopt(easy, CURLOPT_URL, url);
  curl_easy_setopt(easy, CURLOPT_IPRESOLVE, CURL_IPRESOLVE_V4);
  curl_easy_setopt(easy, CURLOPT_PRIVATE, lane);
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_data);
  curl_easy_setopt(easy, CURLOPT_WRITEDATA, lane);
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, number("http2") ? CURL_HTTP_VERSION_2TLS : CURL_HTTP_VERSION_1_1);
  curl_easy_setopt(easy, CURLOPT_PIPEWAIT, number("http2"));
  if (text("ca")) curl_easy_setopt(easy, CURLOPT_CAINFO, text("ca"));
  /* With a folder of authorities, libcurl would read the file again for each connection. */
  curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
  /* If names can expire, libcurl walks through all that it knows at the end of each transfer. */
  curl_easy_setopt(easy, CURLOPT_DNS_CACHE_TIMEOUT, -1L);
  if (text("curves")) curl_easy_setopt(easy, CURLOPT_SSL_EC_CURVES, text("curves"));
  if (upload) {
    curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, "PUT");
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, upload);
    curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE, number("upload"));
    curl_easy_setopt(easy, CURLOPT_UPLOAD_BUFFERSIZE, (long)BUFFER_SIZE);
  }
  if (number("borrow")) curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)BUFFER_SIZE);
  if (!number("crawl")) return;
  curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "gzip");
  curl_easy_setopt(easy, CURLOPT_SHARE, share);
  curl_easy_setopt(easy, CURLOPT_COOKIEFILE, "");
}

static void set_as_application(struct lane *lane) {
  char correlation[64];
  snprintf(correlation, sizeof correlation, "X-Correlation-Id: order-%ld", started);
  const char *lines[] = {"Accept: application/json", "Accept-Language: en-GB,en;q=0.9",
                         "Authorization: Bearer 4f1c9a7e2b8d4c60a3e5f7091b2d6c8e4f1c9a7e2b8d4c60",
                         "User-Agent: shop-backend/3.2.1", correlation, NULL};
  curl_slist_free_all(lane->headers);
  free(lane->body);
  lane->headers = NULL;
  lane->body = NULL;
  for (const char **line = lines; *line; line++) lane->headers = curl_slist_append(lane->headers, *line);
  curl_easy_setopt(lane->easy, CURLOPT_HTTPHEADER, lane->headers);
  curl_easy_setopt(lane->easy, CURLOPT_TIMEOUT_MS, 30000L);
}

static void send_request(struct lane *lane) {
  if (numbered || origins > 1) {
    char filled[256];
    snprintf(filled, sizeof filled, url, (int)(numbered ? started : started % origins));
    curl_easy_setopt(lane->easy, CURLOPT_URL, filled);
  }
  if (application) set_as_application(lane);
  started++;
  lane->size = 0;
  curl_multi_add_handle(multi, lane->easy);
}

static void turn_by_poll(void) {
  int running;
  curl_multi_poll(multi, NULL, 0, 1000, NULL);
  curl_multi_perform(multi, &running);
}

static void use_epoll(void) {
  poller = epoll_create1(0);
  curl_multi_setopt(multi, CURLMOPT_SOCKETFUNCTION, on_socket);
  curl_multi_setopt(multi, CURLMOPT_TIMERFUNCTION, on_timer);
}

static void turn_by_epoll(void) {
  struct epoll_event events[EVENTS];
  double wait = due < 0 ? 1 : due - seconds(CLOCK_MONOTONIC);
  int running, count = epoll_wait(poller, events, EVENTS, wait > 0 ? wait * 1e3 + 1 : 0);
  for (int at = 0; at < count; at++) {
    int ready = (events[at].events & EPOLLIN ? CURL_CSELECT_IN : 0) | (events[at].events & EPOLLOUT ? CURL_CSELECT_OUT : 0);
    curl_multi_socket_action(multi, events[at].data.fd, ready, &running);
  }
  if (due < 0 || due > seconds(CLOCK_MONOTONIC)) return;
  due = -1;
  curl_multi_socket_action(multi, CURL_SOCKET_TIMEOUT, 0, &running);
}

static const char *header(CURL *easy, const char *name) {
  struct curl_header *found;
  return curl_easy_header(easy, name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK ? found->value : "";
}

static int has_right_headers(CURL *easy) {
  return !strcmp(header(easy, "content-type"), "application/json") && strlen(header(easy, "x-request-id")) == 32;
}

static struct lane *checked(CURLMsg *message, long size) {
  struct lane *lane;
  long status, opened = 0;
  curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &lane);
  curl_easy_getinfo(message->easy_handle, CURLINFO_RESPONSE_CODE, &status);
  if (origins) curl_easy_getinfo(message->easy_handle, CURLINFO_NUM_CONNECTS, &opened);
  connections += opened;
  int right = status / 100 == 2 && lane->size == size && (!application || has_right_headers(lane->easy));
  if (message->data.result == CURLE_OK && right) return lane;
  fprintf(stderr, "%s: status %ld with %ld bytes\n", curl_easy_strerror(message->data.result), status, lane->size);
  exit(1);
}

int main(int count, char **values) {
  if (count == 1) return puts(curl_version()) < 0;
  arguments = values;
  patterned = number("patterned");
  origins = number("origins");
  numbered = number("numbered");
  application = number("application");
  url = text("url");
  if (number("upload")) upload = memset(malloc(number("upload")), 'u', number("upload"));
  long in_flight = number("inFlight"), warm_up = number("warmUp"), total = warm_up + number("count"), size = number("size");
  curl_global_init(CURL_GLOBAL_ALL);
  multi = curl_multi_init();
  if (number("epoll")) use_epoll();
  void (*take_turn)(void) = number("epoll") ? turn_by_epoll : turn_by_poll;
  curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, 4 * (in_flight + origins));
  CURLSH *share = curl_share_init();
  curl_share_setopt(share, CURLSHOPT_SHARE, CURL_LOCK_DATA_COOKIE);
  struct lane *lanes = calloc(in_flight, sizeof *lanes);
  for (long at = 0; at < in_flight; at++) {
    open_lane(&lanes[at], share);
    send_request(&lanes[at]);
  }

  double cpu = seconds(CLOCK_PROCESS_CPUTIME_ID), time = seconds(CLOCK_MONOTONIC);
  for (long ended = 0; ended < total;) {
    take_turn();
    int waiting;
    for (CURLMsg *message; (message = curl_multi_info_read(multi, &waiting));) {
      struct lane *lane = checked(message, size);
      curl_multi_remove_handle(multi, lane->easy);
      if (++ended == warm_up) cpu = seconds(CLOCK_PROCESS_CPUTIME_ID), time = seconds(CLOCK_MONOTONIC);
      if (started < total) send_request(lane);
    }
  }

  cpu = seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu;
  time = seconds(CLOCK_MONOTONIC) - time;
  printf("{\"requests\":%ld,\"cpuSeconds\":%f,\"seconds\":%f,\"peakMb\":%f", total - warm_up, cpu, time, peak_mb());
  if (origins) printf(",\"note\":\"%ld connections\"", connections);
  puts("}");
  return 0;
}
