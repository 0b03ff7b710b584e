import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import {
  Injectable,
  UnauthorizedException,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';

const digest = (text: string) => createHash('sha256').update(text).digest();

/**
 * An ordinary Nest guard, which would work on a REST route too. It admits callers whose
 * `x-api-key` header is `STAFF_KEY` from the environment, and nobody while that is not set.
 */
@Injectable()
export class StaffGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const key = process.env.STAFF_KEY;
    if (!key) throw new UnauthorizedException('Start the sample with STAFF_KEY set');

    const given = context.switchToHttp().getRequest<IncomingMessage>().headers['x-api-key'];
    if (typeof given === 'string' && timingSafeEqual(digest(given), digest(key))) return true;
    throw new UnauthorizedException('Send the staff key in the x-api-key header');
  }
}
