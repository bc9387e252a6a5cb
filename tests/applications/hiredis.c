// Usage: hiredis PORT. Sends a pipeline with a binary value, and fails unless every reply is right.
#include <hiredis/hiredis.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char** argv) {
  const char value[] = "a\0\r\nb";
  redisContext* redis = argc == 2 ? redisConnect("127.0.0.1", (int)strtol(argv[1], NULL, 10)) : NULL;
  if (redis == NULL || redis->err != 0) return EXIT_FAILURE;
  for (int i = 0; i < 1000; ++i) redisAppendCommand(redis, "RPUSH list %b", value, sizeof value);
  for (int i = 1; i <= 1000; ++i) {
    void* reply = NULL;
    if (redisGetReply(redis, &reply) != REDIS_OK || ((redisReply*)reply)->integer != i) return EXIT_FAILURE;
    freeReplyObject(reply);
  }
  const redisReply* last = redisCommand(redis, "RPOP list");
  return last->len == sizeof value && memcmp(last->str, value, sizeof value) == 0 ? EXIT_SUCCESS
                                                                                  : EXIT_FAILURE;
}
