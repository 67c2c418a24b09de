/* Runs the Lua script that its argument names, after giving it some functions that work the C interface. */
#include <stdio.h>
#include <stdlib.h>

#include "lauxlib.h"
#include "lua.h"
#include "lualib.h"

#ifndef ROUNDS
#define ROUNDS 1
#endif

static int counter_next(lua_State *L)
{
    lua_pushinteger(L, lua_tointeger(L, lua_upvalueindex(1)) + luaL_optinteger(L, 1, 1));
    lua_copy(L, -1, lua_upvalueindex(1));
    return 1;
}

static int counter(lua_State *L)
{
    luaL_checkinteger(L, 1);
    lua_pushcclosure(L, counter_next, 1);
    return 1;
}

static int box(lua_State *L)
{
    lua_Number value = luaL_checknumber(L, 1);

    *(lua_Number *)lua_newuserdatauv(L, sizeof value, 1) = value;
    luaL_setmetatable(L, "box");
    return 1;
}

static int box_to_string(lua_State *L)
{
    lua_pushfstring(L, "box(%f, %d%%, %U)", *(lua_Number *)luaL_checkudata(L, 1, "box"), 50, 0x20acL);
    return 1;
}

static int after_pause(lua_State *L, int status, lua_KContext context)
{
    lua_pushinteger(L, context + status);
    lua_rotate(L, 1, 1);
    return lua_gettop(L);
}

static int pause_in_c(lua_State *L)
{
    return lua_yieldk(L, lua_gettop(L), 100, after_pause);
}

static int arithmetic(lua_State *L)
{
    int less = lua_compare(L, 1, 2, LUA_OPLT), op;

    for (op = LUA_OPADD; op <= LUA_OPIDIV; op++) {
        lua_pushvalue(L, 1);
        lua_pushvalue(L, 2);
        lua_arith(L, op);
    }
    lua_pushboolean(L, less);
    return lua_gettop(L) - 2;
}

static int run_script(const char *path)
{
    static const luaL_Reg host[] = {
        { "counter", counter }, { "box", box }, { "pause", pause_in_c }, { "arithmetic", arithmetic }, { NULL, NULL },
    };
    lua_State *L = luaL_newstate();
    int failed;

    luaL_openlibs(L);
    luaL_newmetatable(L, "box");
    lua_pushcfunction(L, box_to_string);
    lua_setfield(L, -2, "__tostring");
    luaL_newlib(L, host);
    lua_setglobal(L, "host");
    failed = luaL_dofile(L, path);
    if (failed)
        printf("FAILED: %s\n", lua_tostring(L, -1));
    lua_close(L);
    return failed;
}

int main(int argc, char **argv)
{
    int round;

    for (round = 0; round < ROUNDS; round++)
        if (argc != 2 || run_script(argv[1]))
            return EXIT_FAILURE;
    return 0;
}
