#include <ArduinoBLE.h>
