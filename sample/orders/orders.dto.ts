import { Type } from 'class-transformer';
import {
  ArrayMaxSize,
  ArrayNotEmpty,
  IsEmail,
  IsInt,
  IsObject,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';

/** Who places an order. */
export class CustomerDto {
  @Length(1, 100) name!: string;
  @IsEmail() email!: string;
}

/** An article, and how many of it. */
export class OrderLineDto {
  @Length(1, 40) sku!: string;
  @IsInt() @Min(1) qty!: number;
}

/** The params of `orders/create`. */
export class CreateOrderDto {
  @IsObject()
  @ValidateNested()
  @Type(() => CustomerDto)
  customer!: CustomerDto;

  @ArrayNotEmpty()
  @ArrayMaxSize(50)
  @IsObject({ each: true })
  @ValidateNested({ each: true })
  @Type(() => OrderLineDto)
  lines!: OrderLineDto[];
}
