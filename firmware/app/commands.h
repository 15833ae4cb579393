#ifndef COMMANDS_H
#define COMMANDS_H

#include <stdbool.h>

/* Carries out one command, if one has come and there is room to answer it. True if it did. */
bool commands_poll(void);

#endif
