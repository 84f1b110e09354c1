/* Loaded into keyrig ahead of umockdev's own library. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* With HIDE_FIRMWARE set, the analyzers' firmware seems not to be installed. */
static FILE *open_unless_hidden(const char *function, const char *path, const char *mode) {
    FILE *(*next)(const char *, const char *) = dlsym(RTLD_NEXT, function);
    if (!getenv("HIDE_FIRMWARE") || !strstr(path, "/fx2lafw-")) return next(path, mode);
    errno = ENOENT;
    return NULL;
}

FILE *fopen(const char *path, const char *mode) { return open_unless_hidden("fopen", path, mode); }

FILE *fopen64(const char *path, const char *mode) { return open_unless_hidden("fopen64", path, mode); }

/* umockdev 0.17 overruns a buffer when a node links out of its testbed, as the Korad's does. A real one is no link. */
char *realpath(const char *path, char *resolved) {
    char *(*next)(const char *, char *) = dlsym(RTLD_NEXT, "realpath");
    if (strcmp(path, "/dev/ttyACM0") != 0) return next(path, resolved);
    return resolved ? strcpy(resolved, path) : strdup(path);
}
