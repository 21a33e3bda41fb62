# include "cmsis_compiler.h"
