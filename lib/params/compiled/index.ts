// The door of the compiled validator: the rest of lib/ imports this file, and no other in here.
//
// A DTO is built, as class-transformer would, and then validated, as class-validator would. Each
// half does only what its allow-list names, and hands all else to the real library.
//
// Building: `DtoBuilder`, allowed by builder-allow-list.ts
//   Compiled           Ordinary classes with `@Type(() => Class)` and `@Transform`, under the options
//                      `enableImplicitConversion` and `exposeDefaultValues`.
//   class-transformer  Any other option. A class with `@Expose`, `@Exclude`, a setter, a built-in
//                      base, or a `@Type` that has options or depends on the value.
//
// Validating: `DtoValidator`, allowed by validator-allow-list.ts
//   Compiled           Built-in and custom rules, `@ValidateNested`, `@ValidateIf`, `@IsOptional`,
//                      `@IsDefined` and `@Allow`.
//   class-validator    A class with any other kind of rule, such as `@ValidatePromise`, or with a
//                      rule that has an unknown field.
//   The app's pipe     An option that `areKnownValidatorOptions` refuses. nest/internals/stock-pipe.ts
//                      asks it, and also keeps out subclasses and pipes with other packages.
//
// To compile more, add it to its allow-list, and to test/params/validation-differential.test.ts.
export { dtoCheck, reportFindings, type Refuse } from './dto-check.js';
export { ROOT, toErrors, type Finding } from './dto-failures.js';
export { DtoValidator } from './dto-validator.js';
export { findThrowingRule } from './throwing-rules.js';
export { areKnownValidatorOptions } from './validator-allow-list.js';
