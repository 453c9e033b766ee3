; The host of the ARM decoder in test_arm.py. It reads a function's address and seven arguments,
; writes the result of the call, and does so again until its input ends.

declare i64 @read(i32, ptr, i64)
declare i64 @write(i32, ptr, i64)
declare ptr @calloc(i64, i64)
declare void @_exit(i32)

define ptr @lqv_allocate(i64 %size) {
  %spacious = add i64 %size, 128
  %start = call ptr @calloc(i64 %spacious, i64 1)
  %within = getelementptr i8, ptr %start, i64 63
  %aligned = call ptr @llvm.ptrmask.p0.i64(ptr %within, i64 -64)
  ret ptr %aligned
}

define i64 @receive(ptr %place, i64 %size) {
  %count = call i64 @read(i32 0, ptr %place, i64 %size)
  ret i64 %count
}

define i64 @send(ptr %place, i64 %size) {
  %count = call i64 @write(i32 1, ptr %place, i64 %size)
  ret i64 %count
}

define void @_start() {
  %room = alloca {ptr, [7 x i64]}
  br label %next
next:
  %count = call i64 @receive(ptr %room, i64 64)
  %is_whole = icmp eq i64 %count, 64
  br i1 %is_whole, label %call, label %end
call:
  %request = load {ptr, [7 x i64]}, ptr %room
  %function = extractvalue {ptr, [7 x i64]} %request, 0
  %arguments = extractvalue {ptr, [7 x i64]} %request, 1
  ; On ARM an array is passed in the registers that as many arguments would be.
  %result = call i64 %function([7 x i64] %arguments)
  store i64 %result, ptr %room
  call i64 @send(ptr %room, i64 8)
  br label %next
end:
  call void @_exit(i32 0)
  unreachable
}
